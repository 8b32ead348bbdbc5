import { readFileSync } from "node:fs";

import { type ChannelCredentials, credentials } from "@grpc/grpc-js";

import { messageOf, UnauthenticatedError } from "./errors.js";

/** Files are read again for each new connection, so they can be rotated. */
export interface SecurityOptions {
  /** A bearer token. Without it and `tokenFile`: $RINGD_TOKEN, or else $RINGD_TOKEN_FILE. */
  token?: string;
  tokenFile?: string;
  /** By default, on if there is a CA or a certificate. */
  tls?: boolean;
  /** By default $RINGD_TLS_CA, or else Node's own authorities. */
  caFile?: string;
  /** By default $RINGD_TLS_CERT. */
  certFile?: string;
  /** By default $RINGD_TLS_KEY. */
  keyFile?: string;
}

/** @internal */
export function withEnvironment(options: SecurityOptions): SecurityOptions {
  const { env } = process;
  const hasToken = (options.token ?? options.tokenFile) !== undefined;
  const caFile = options.caFile ?? env.RINGD_TLS_CA;
  const certFile = options.certFile ?? env.RINGD_TLS_CERT;
  return {
    token: hasToken ? options.token : env.RINGD_TOKEN,
    tokenFile: hasToken ? options.tokenFile : env.RINGD_TOKEN_FILE,
    tls: options.tls ?? [caFile, certFile].some(Boolean),
    caFile,
    certFile,
    keyFile: options.keyFile ?? env.RINGD_TLS_KEY,
  };
}

function readToken({ token, tokenFile }: SecurityOptions): string {
  if (!token && !tokenFile) return "";
  const text = token ? token.trim() : readFileSync(tokenFile ?? "", "utf8").trim();
  // gRPC's own complaint would show the token.
  if (/^[ -~]+$/.test(text)) return text;
  throw new Error(`${token ? "the token" : String(tokenFile)} is not one line of printable ASCII`);
}

/** Node would pass over a CA file that holds no certificate, and name no file in an error. */
function readPem(path: string | undefined, label: string): Buffer | null {
  if (!path) return null;
  const contents = readFileSync(path);
  if (contents.includes(`${label}-----`)) return contents;
  throw new Error(`${path} holds no ${label.toLowerCase()} in PEM form`);
}

/** @internal The token is empty if there is none. */
export function readSecrets(options: SecurityOptions): {
  channel: ChannelCredentials;
  token: string;
} {
  try {
    const token = readToken(options);
    if (!options.tls) return { channel: credentials.createInsecure(), token };
    const channel = credentials.createSsl(
      readPem(options.caFile, "CERTIFICATE"),
      readPem(options.keyFile, "PRIVATE KEY"),
      readPem(options.certFile, "CERTIFICATE"),
    );
    return { channel, token };
  } catch (cause) {
    const message = `cannot use the credentials: ${messageOf(cause)}`;
    throw new UnauthenticatedError("UNAUTHENTICATED", message, { cause });
  }
}
