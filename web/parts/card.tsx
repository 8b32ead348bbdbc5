import { type ReactNode, useId } from "react";

interface Props {
  title: ReactNode;
  /** Buttons and search boxes, beside the title. */
  tools?: ReactNode;
  note?: string;
  children: ReactNode;
}

export function Card({ title, tools, note, children }: Props) {
  const id = useId();
  return (
    <section className="card" aria-labelledby={id}>
      <div className="heading">
        <h2 id={id}>{title}</h2>
        <div className="tools">{tools}</div>
      </div>
      {children}
      {note && <p className="note quiet small">{note}</p>}
    </section>
  );
}
