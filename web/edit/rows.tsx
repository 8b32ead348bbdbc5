// The part of a form that holds a list, such as a ring's nodes or a router's routes.

import { type InputHTMLAttributes, useState } from "react";

import { Button } from "../parts/controls";

type Row = Record<string, string>;
export type RowField = InputHTMLAttributes<HTMLInputElement> & { name: string; title: string };

interface Props {
  noun: string;
  fields: RowField[];
  initial: Row[];
}

export function Rows({ noun, fields, initial }: Props) {
  const [rows, setRows] = useState(initial.map((values, id) => ({ id, values, isNew: false })));
  const add = () => {
    setRows([...rows, { id: (rows.at(-1)?.id ?? 0) + 1, values: {}, isNew: true }]);
  };
  return (
    <div className="rows">
      <div className="row" aria-hidden="true">
        {fields.map(({ name, title, className }) => (
          <span key={name} className={className}>
            {title}
          </span>
        ))}
        <span className="end" />
      </div>
      {rows.map(({ id, values, isNew }, index) => (
        <div key={id} className="row">
          {fields.map(({ name, title, ...input }, column) => (
            <input
              key={name}
              name={`row.${name}`}
              aria-label={`${title} of ${noun} ${index + 1}`}
              defaultValue={values[name]}
              autoFocus={isNew && column === 0}
              autoCapitalize="off"
              autoComplete="off"
              spellCheck={false}
              {...input}
            />
          ))}
          <Button
            look="bare"
            label={`Remove ${noun} ${index + 1}`}
            onClick={() => {
              setRows(rows.filter((row) => row.id !== id));
            }}
          >
            ✕
          </Button>
        </div>
      ))}
      <Button onClick={add}>{`Add a ${noun}`}</Button>
    </div>
  );
}

/** The rows of a form, less those that were left blank. */
export function rowsOf(form: FormData, fields: RowField[]): Row[] {
  const rows: Row[] = [];
  for (const { name } of fields) {
    form.getAll(`row.${name}`).forEach((value, index) => {
      if (typeof value === "string") (rows[index] ??= {})[name] = value;
    });
  }
  return rows.filter((row) => Object.values(row).some(Boolean));
}
