// In a generated JSON type every field is optional. The JSON API prints the fields that have their
// defaults too, and the generated message type says which those are.

/** The fields of a message that always have a value. */
type Always<Message> = {
  [K in keyof Message]-?: undefined extends Message[K] ? never : K;
}[keyof Message];

type Field<Message, Json, K extends keyof Json> = Printed<
  K extends keyof Message ? NonNullable<Message[K]> : unknown,
  NonNullable<Json[K]>
>;

/** A value as the JSON API prints it, from its two generated types. No number is NaN or infinite. */
export type Printed<Message, Json> = number extends Json
  ? number
  : Json extends (infer Item)[]
    ? Printed<Message extends (infer Of)[] ? Of : unknown, Item>[]
    : Json extends object
      ? string extends keyof Json
        ? Json
        : { [K in keyof Json & Always<Message>]: Field<Message, Json, K> } & {
            [K in Exclude<keyof Json, Always<Message>>]?: Field<Message, Json, K>;
          }
      : Json;

/** A message in which the server always sets some fields that a proto can only call optional. */
export type With<Message, K extends keyof Message> = Message & Required<Pick<Message, K>>;
