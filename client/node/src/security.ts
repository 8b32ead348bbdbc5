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

/** @internal The token is empty if there is none. */
export function readSecrets(options: SecurityOptions): {
  channel: ChannelCredentials;
  token: string;
} {
  const read = (path?: string): Buffer | null => (path ? readFileSync(path) : null);
  const { tls, caFile, keyFile, certFile } = options;
  try {
    const token = (options.token || read(options.tokenFile)?.toString() || "").trim();
    // gRPC's own complaint would show the token.
    if (/[^ -~]/.test(token)) throw new Error("the token is not one line of printable ASCII");
    if (!tls) return { channel: credentials.createInsecure(), token };
    return { channel: credentials.createSsl(read(caFile), read(keyFile), read(certFile)), token };
  } catch (cause) {
    const message = `cannot use the credentials: ${messageOf(cause)}`;
    throw new UnauthenticatedError("UNAUTHENTICATED", message, { cause });
  }
}
