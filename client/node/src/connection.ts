import type { DescMessage, MessageInitShape, MessageShape } from "@bufbuild/protobuf";

import { closedError, UnauthenticatedError, UnavailableError } from "./errors.js";
import { type Dialling, Link, type Method } from "./link.js";

/** Stays with one of several servers for as long as it answers. */
export class Connection {
  private server = 0;
  private current: Link | null = null;
  private isClosed = false;

  constructor(readonly dialling: Dialling) {}

  /** The link to the server whose turn it is. */
  link(): Link {
    if (this.isClosed) throw closedError();
    return (this.current ??= new Link(this.dialling.addresses[this.server], this.dialling));
  }

  /** Moves on to the next server, unless another call has already given up on this link. */
  abandon(link: Link): void {
    if (link !== this.current) return;
    link.retire();
    this.current = null;
    this.server = (this.server + 1) % this.dialling.addresses.length;
  }

  /** Tries each server once. They share the time, so that a silent one cannot use it all. */
  async call<In extends DescMessage, Out extends DescMessage>(
    method: Method<In, Out>,
    request: MessageInitShape<In>,
    timeoutMs: number,
  ): Promise<MessageShape<Out>> {
    const deadline = performance.now() + timeoutMs;
    const failures = [];
    let hasOldToken = this.current !== null;
    for (let left = this.dialling.addresses.length; ; left--) {
      const link = this.link();
      try {
        return await link.call(method, request, Math.max(1, (deadline - performance.now()) / left));
      } catch (error) {
        if (this.isClosed) throw closedError();
        if (error instanceof UnauthenticatedError) {
          // A new link reads the token again, which may have been replaced.
          this.abandon(link);
          if (!hasOldToken) throw error;
          hasOldToken = false;
          left++;
          continue;
        }
        if (!(error instanceof UnavailableError)) throw error;
        this.abandon(link);
        failures.push(error.message);
        if (left === 1) throw new UnavailableError(error.code, failures.join("; "));
      }
    }
  }

  close(): void {
    this.isClosed = true;
    this.current?.close();
    this.current = null;
  }
}
