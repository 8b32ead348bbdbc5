interface Props {
  value: number;
  /** The value that fills the bar. */
  most: number;
  /** Where to draw a line, for the value to be compared with. */
  mark?: number;
  colour?: string;
}

/** Only an aid to the eye: the figure always stands beside it. */
export function Bar({ value, most, mark, colour }: Props) {
  const part = (amount: number) => `${most > 0 ? (100 * amount) / most : 0}%`;
  return (
    <span className="bar" aria-hidden="true">
      <span className="fill" style={{ width: part(value), backgroundColor: colour }} />
      {mark !== undefined && <span className="mark" style={{ left: part(mark) }} />}
    </span>
  );
}
