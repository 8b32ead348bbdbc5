import type { Socket } from "node:net";

import {
  create,
  type DescMessage,
  type DescMethod,
  fromBinary,
  type MessageInitShape,
  type MessageShape,
  toBinary,
} from "@bufbuild/protobuf";
import * as grpc from "@grpc/grpc-js";

import { errorOfCode, messageOf, RingdError } from "./errors.js";
import { readSecrets, type SecurityOptions } from "./security.js";

export type Method<In extends DescMessage, Out extends DescMessage> = DescMethod & {
  input: In;
  output: Out;
};

export interface Dialling {
  readonly addresses: readonly string[];
  /** What the server's history and list of clients call this program. */
  readonly name: string;
  readonly security: SecurityOptions;
}

const CHANNEL_OPTIONS: grpc.ChannelOptions = {
  "grpc.max_receive_message_length": -1,
  "grpc.enable_http_proxy": 0,
  "grpc.enable_retries": 0,
  "grpc.enable_channelz": 0,
  "grpc.service_config_disable_resolution": 1,
  // A shared connection would bring along the back-off of the one that this replaces.
  "grpc.use_local_subchannel_pool": 1,
};

/**
 * grpc-js can neither unref a stream nor drop a connection whose peer is frozen. The one place where
 * it shows its sockets is the connector of its credentials.
 */
function reportSockets(credentials: grpc.ChannelCredentials, report: (socket: Socket) => void) {
  const createConnector = credentials._createSecureConnector.bind(credentials);
  credentials._createSecureConnector = (...parameters) => {
    const connector = createConnector(...parameters);
    const connect = connector.connect.bind(connector);
    connector.connect = async (socket) => {
      report(socket);
      const result = await connect(socket);
      report(result.socket);
      return result;
    };
    return connector;
  };
}

/** A header is printable ASCII. Other bytes are written as ringd itself shows them. */
function asHeader(text: string): string {
  const escaped = (byte: string): string => `\\x${Buffer.from(byte, "latin1").toString("hex")}`;
  return Buffer.from(text)
    .toString("latin1")
    .replace(/[^ -~]/g, escaped);
}

function wireOf<In extends DescMessage, Out extends DescMessage>(method: Method<In, Out>) {
  return [
    `/${method.parent.typeName}/${method.name}`,
    (request: MessageInitShape<In>) =>
      Buffer.from(toBinary<In>(method.input, create<In>(method.input, request))),
    (bytes: Buffer) => fromBinary<Out>(method.output, bytes),
  ] as const;
}

/** A connection to one server. Its socket never keeps the process alive; a unary call does. */
export class Link {
  private readonly client: grpc.Client;
  private readonly metadata = new grpc.Metadata();
  private readonly sockets = new Set<Socket>();
  private readonly calls = new Set<{ cancel(): void }>();
  private isRetired = false;

  constructor(
    readonly address: string,
    dialling: Dialling,
  ) {
    const { channel, token } = readSecrets(dialling.security);
    if (token) this.metadata.set("authorization", `Bearer ${token}`);
    this.metadata.set("ringd-actor", asHeader(dialling.name));
    reportSockets(channel, (socket) => {
      if (this.sockets.has(socket)) return;
      socket.unref().ref = () => socket;
      this.sockets.add(socket.once("close", () => this.sockets.delete(socket)));
    });
    try {
      this.client = new grpc.Client(address, channel, CHANNEL_OPTIONS);
    } catch (error) {
      throw this.failure("INVALID_ARGUMENT", messageOf(error));
    }
  }

  async call<In extends DescMessage, Out extends DescMessage>(
    method: Method<In, Out>,
    request: MessageInitShape<In>,
    limitMs: number,
  ): Promise<MessageShape<Out>> {
    if (this.isRetired) throw this.failure("UNAVAILABLE", "the connection is closed");
    let call!: grpc.ClientUnaryCall;
    const answer = new Promise<MessageShape<Out>>((resolve, reject) => {
      call = this.client.makeUnaryRequest(...wireOf(method), request, this.metadata, (e, value) => {
        if (value) resolve(value);
        else reject(e ?? new Error("no answer"));
      });
    });
    this.calls.add(call);
    try {
      return await this.within(limitMs, answer, true);
    } finally {
      this.end(call);
    }
  }

  /** Fails if the server is silent for too long, which is asked anew for each message. */
  async *stream<In extends DescMessage, Out extends DescMessage>(
    method: Method<In, Out>,
    request: MessageInitShape<In>,
    limitMs: () => number,
  ): AsyncGenerator<MessageShape<Out>> {
    const call = this.client.makeServerStreamRequest(...wireOf(method), request, this.metadata);
    // The iterator reports errors. This is for the one that comes of cancelling.
    call.on("error", () => undefined);
    this.calls.add(call);
    const messages = call[Symbol.asyncIterator]() as AsyncIterator<MessageShape<Out>>;
    try {
      for (;;) {
        const next = await this.within(limitMs(), messages.next(), false);
        if (next.done) throw this.failure("UNAVAILABLE", "the stream ended");
        yield next.value;
      }
    } finally {
      this.end(call);
    }
  }

  /** Closes once the calls under way have ended. */
  retire(): void {
    this.isRetired = true;
    if (this.calls.size === 0) this.close();
  }

  close(): void {
    for (const call of this.calls) call.cancel();
    this.client.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private end(call: { cancel(): void }): void {
    call.cancel();
    this.calls.delete(call);
    if (this.isRetired) this.retire();
  }

  private async within<T>(ms: number, work: Promise<T>, keepsAlive: boolean): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        // If it was this process that stalled, the answer is waiting: read it before judging.
        timer = setTimeout(() => {
          setImmediate(() => {
            reject(this.failure("DEADLINE_EXCEEDED", `no answer for ${Math.round(ms)} ms`));
          });
        }, ms);
        if (!keepsAlive) timer.unref();
        work.then(resolve, reject);
      });
    } catch (error) {
      throw error instanceof RingdError ? error : this.translate(error);
    } finally {
      clearTimeout(timer);
    }
  }

  private translate(error: unknown): RingdError {
    const { code = grpc.status.UNKNOWN, details } = error as Partial<grpc.ServiceError>;
    const text = details ?? messageOf(error);
    // gRPC wraps the cause of a failed connection in words of its own.
    const cause = /Last error: (?:Error: )?(.+?)(?:\. Resolution note:.*)?$/s.exec(text)?.[1];
    // A server that stops cancels its calls, or resets their streams.
    const isCut = code === grpc.status.CANCELLED || text.startsWith("Received RST_STREAM");
    return this.failure(isCut ? "UNAVAILABLE" : grpc.status[code], cause ?? text);
  }

  private failure(code: string, message: string): RingdError {
    return errorOfCode(code, `ringd at ${this.address}: ${message}`);
  }
}
