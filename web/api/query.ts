import { useEffect, useRef, useState } from "react";

import { createStore } from "../store";
import { ApiError } from "./call";
import type { Position } from "./messages";

const RETRY_MS = 1000;
const refreshes = createStore(0);

/** Makes every query ask again now, as after an edit. */
export function refresh() {
  refreshes.set(refreshes.get() + 1);
}

export interface Query<T> {
  /** The last answer. It outlives a failure, since old news is better than none in an incident. */
  value?: T;
  error?: ApiError;
}

/**
 * Loads a value whenever `key` changes, again after a failure, and again after `everyMs` if that is
 * given. A `load` that returns `previous` draws nothing anew. A hidden tab asks for nothing.
 */
export function useQuery<T>(
  key: unknown[],
  load: (previous: T | undefined) => Promise<T>,
  { everyMs, delayMs = 0 }: { everyMs?: number; delayMs?: number } = {},
): Query<T> {
  const [query, setQuery] = useState<Query<T>>({});
  const previous = useRef<T>();
  const refreshed = refreshes.use();
  useEffect(() => {
    let wanted = true;
    let timer: number;
    const again = (ms?: number) => {
      if (ms !== undefined) timer = setTimeout(ask, ms);
    };
    const ask = () => {
      if (document.hidden && previous.current !== undefined) {
        again(RETRY_MS);
        return;
      }
      load(previous.current).then(
        (value) => {
          if (!wanted) return;
          previous.current = value;
          setQuery((old) => (old.value === value && !old.error ? old : { value }));
          again(everyMs);
        },
        (reason: unknown) => {
          if (!wanted) return;
          const error = ApiError.from(reason);
          setQuery(({ value }) => ({ value, error }));
          if (error.status !== "INVALID_ARGUMENT" || everyMs) again(RETRY_MS);
        },
      );
    };
    again(previous.current === undefined ? 0 : delayMs);
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [...key, refreshed]);
  return query;
}

/** Text that is equal for equal positions. */
export const stamp = (position?: Position) =>
  position ? `${position.name} ${position.incarnation} ${position.version}` : "";
