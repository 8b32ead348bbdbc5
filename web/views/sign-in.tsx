import type { FormEvent } from "react";

import { hasToken, needsToken, setToken } from "../api/call";
import { Field, textOf } from "../parts/controls";
import { Notice } from "../parts/notice";

function submit(event: FormEvent<HTMLFormElement>) {
  event.preventDefault();
  setToken(textOf(new FormData(event.currentTarget), "token").trim());
  needsToken.set(false);
}

export function SignIn() {
  return (
    <form className="card stack sign-in" onSubmit={submit}>
      <h1>This server needs a token</h1>
      {hasToken() && <Notice tone="bad">The server did not accept that token.</Notice>}
      <Field
        label="Token"
        name="token"
        type="password"
        hint="It is kept until this tab is closed."
        // A header cannot carry anything else.
        pattern="\s*[!-~]+\s*"
        required
        autoFocus
      />
      <div className="buttons">
        <button className="primary">Sign in</button>
      </div>
    </form>
  );
}
