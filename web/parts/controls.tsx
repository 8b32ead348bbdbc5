import { type InputHTMLAttributes, type ReactNode, useId } from "react";

interface ButtonProps {
  children: ReactNode;
  /** For a screen reader, where the text alone does not say what the button acts on. */
  label?: string;
  look?: "primary" | "bare";
  disabled?: boolean;
  onClick: () => void;
}

/** Keeps the keyboard's focus when it becomes disabled, as a real `disabled` would not. */
export function Button({ children, label, look, disabled, onClick }: ButtonProps) {
  return (
    <button
      type="button"
      className={look}
      aria-label={label}
      aria-disabled={disabled}
      onClick={disabled ? undefined : onClick}
    >
      {children}
    </button>
  );
}

type FieldProps = InputHTMLAttributes<HTMLInputElement> & { label: string; hint?: string };

export function Field({ label, hint, ...input }: FieldProps) {
  const id = useId();
  return (
    <div className="field grow">
      <label htmlFor={id}>{label}</label>
      <input
        id={id}
        aria-describedby={hint && `${id}hint`}
        autoCapitalize="off"
        autoComplete="off"
        spellCheck={false}
        {...input}
      />
      {hint && <small id={`${id}hint`}>{hint}</small>}
    </div>
  );
}

/** What a form's field holds. */
export function textOf(form: FormData, name: string) {
  const value = form.get(name);
  return typeof value === "string" ? value : "";
}
