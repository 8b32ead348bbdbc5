// The URL, which holds the view and what was typed into it.

import { type AnchorHTMLAttributes, useEffect, useState } from "react";

import { createStore } from "./store";

export type Kind = "ring" | "router";

export const path = createStore(location.pathname);
addEventListener("popstate", () => {
  path.set(location.pathname);
});

export const urlOf = (kind: Kind, name: string, tab = "") =>
  `/${kind}s/${encodeURIComponent(name)}${tab && `/${tab}`}`;

export function navigate(url: string) {
  if (new URL(url, location.href).pathname === location.pathname) return;
  history.pushState(null, "", url);
  path.set(location.pathname);
  scrollTo(0, 0);
}

export function Link(props: AnchorHTMLAttributes<HTMLAnchorElement> & { href: string }) {
  return (
    <a
      {...props}
      onClick={(event) => {
        if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
        event.preventDefault();
        navigate(props.href);
      }}
    />
  );
}

/** State that is kept in the URL's query, so that a link shows a colleague the same thing. */
export function useParameter(name: string, usual = ""): [string, (value: string) => void] {
  const [value, setValue] = useState(new URLSearchParams(location.search).get(name) ?? usual);
  useEffect(() => {
    const { pathname } = location;
    // Browsers limit how often the URL may change.
    const timer = setTimeout(() => {
      const url = new URL(location.href);
      // A server refuses a long URL, which would break the next reload.
      if (value === usual || encodeURIComponent(value).length > 2000) url.searchParams.delete(name);
      else url.searchParams.set(name, value);
      if (url.pathname === pathname) history.replaceState(null, "", url);
    }, 200);
    return () => {
      clearTimeout(timer);
    };
  }, [name, usual, value]);
  return [value, setValue];
}
