// A table that sorts all its rows and draws one page of them, so that its length costs little.

import { type ReactNode, useState } from "react";

import { grouped } from "../format";
import { Button } from "./controls";

export const PAGE = 25;
const collator = new Intl.Collator("en", { numeric: true });

export interface Column<T> {
  title: string;
  cell: (row: T) => ReactNode;
  /** What the column sorts by, if it does. */
  order?: (row: T) => string | number;
  /** A `wide` one takes a whole line on a phone, where rows turn into cards. */
  look?: "number" | "wide" | "actions";
}

interface Props<T> {
  rows: T[];
  columns: Column<T>[];
  keyOf?: (row: T) => string;
  /** The title of the column to start with. Without one the rows stay as they come. */
  sortBy?: string;
  /** Goes back to the first page when it changes. */
  search?: string;
  empty: string;
}

function sorted<T>(rows: T[], order: (row: T) => string | number, sign: number) {
  return rows
    .map((row) => ({ row, by: order(row) }))
    .sort(({ by: a }, { by: b }) =>
      typeof a === "string" ? sign * collator.compare(a, String(b)) : sign * (a - Number(b)),
    )
    .map(({ row }) => row);
}

export function Table<T>({ rows, columns, keyOf, sortBy, search, empty }: Props<T>) {
  const [sort, setSort] = useState({ title: sortBy, sign: 1 });
  const [turned, setTurned] = useState({ search, first: 0 });
  if (rows.length === 0) return <p className="empty">{search ? "Nothing matches." : empty}</p>;

  const order = columns.find((column) => column.title === sort.title)?.order;
  const lastFirst = Math.floor((rows.length - 1) / PAGE) * PAGE;
  const first = turned.search === search ? Math.min(turned.first, lastFirst) : 0;
  const shown = (order ? sorted(rows, order, sort.sign) : rows).slice(first, first + PAGE);
  const turnTo = (row: number) => () => {
    setTurned({ search, first: row });
  };

  const header = ({ title, order, look }: Column<T>) => {
    const isSorted = sort.title === title;
    const direction = sort.sign > 0 ? "ascending" : "descending";
    const choose = () => {
      // Of numbers, the largest are the ones that people look for.
      setSort({ title, sign: isSorted ? -sort.sign : look === "number" ? -1 : 1 });
      turnTo(0)();
    };
    return (
      <th key={title} scope="col" className={look} aria-sort={isSorted ? direction : undefined}>
        {order ? (
          <Button label={title} onClick={choose}>
            {title}
          </Button>
        ) : (
          <span>{title}</span>
        )}
      </th>
    );
  };

  return (
    <>
      <table>
        <thead>
          <tr>{columns.map(header)}</tr>
        </thead>
        <tbody>
          {shown.map((row, index) => (
            <tr key={keyOf?.(row) ?? index}>
              {columns.map(({ title, cell, look }) => (
                <td key={title} className={look} data-title={title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > PAGE && (
        <div className="pager">
          <span className="quiet">
            {grouped(first + 1)}–{grouped(first + shown.length)} of {grouped(rows.length)}
          </span>
          <Button disabled={first === 0} onClick={turnTo(first - PAGE)}>
            Previous
          </Button>
          <Button disabled={first === lastFirst} onClick={turnTo(first + PAGE)}>
            Next
          </Button>
        </div>
      )}
    </>
  );
}
