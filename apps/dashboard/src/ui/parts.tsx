import type { UseQueryResult } from '@tanstack/react-query';
import { type ComponentProps, type ReactNode, type Ref, useEffect } from 'react';
import { useParam } from '../route.ts';

interface Titled {
  title: string;
  note?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

export function Page({ title, note, actions, children }: Titled): ReactNode {
  useEffect(() => void (document.title = `${title} · Tunery`), [title]);
  return (
    <>
      <header>
        <div>
          <h1>{title}</h1>
          {note && <p className="muted">{note}</p>}
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </>
  );
}

export function Card({ title, note, actions, children }: Titled): ReactNode {
  return (
    <section className="card" aria-label={title}>
      <div className="head">
        <div>
          <h2>{title}</h2>
          {note && <p className="muted">{note}</p>}
        </div>
        <div className="row">{actions}</div>
      </div>
      {children}
    </section>
  );
}

export function Stat({
  name,
  value,
  note,
}: {
  name: string;
  value: ReactNode;
  note?: ReactNode;
}): ReactNode {
  return (
    <div className="card stat" role="group" aria-label={name}>
      <span className="muted">{name}</span>
      <strong>{value}</strong>
      {note && <span className="muted">{note}</span>}
    </div>
  );
}

export function Empty({ children }: { children: ReactNode }): ReactNode {
  return <p className="empty">{children}</p>;
}

export function Loading({ children = 'Loading…' }: { children?: ReactNode }): ReactNode {
  return (
    <p className="empty loading" role="status">
      {children}
    </p>
  );
}

export function Problem({ error }: { error?: { message: string } | null }): ReactNode {
  return (
    error && (
      <p className="problem" role="alert">
        {error.message}
      </p>
    )
  );
}

export function Loaded<T>({
  query,
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  return (
    <>
      <Problem error={query.error} />
      {query.data === undefined ? !query.error && <Loading /> : children(query.data)}
    </>
  );
}

const TONES: [RegExp, string][] = [
  [/^(complete|finished|delivered|promote|active|done|better|won)$/, 'good'],
  [/^(failed|refuse|no such model|worse|lost)$/, 'bad'],
  [/^(running|finishing|pending|@.*)$/, 'busy'],
];

/** A `plain` one has no colour, where that would read as a verdict. */
export function Badge({ text, plain }: { text: string; plain?: boolean }): ReactNode {
  const [, tone = ''] = TONES.find(([words]) => !plain && words.test(text)) ?? [];
  return <span className={`badge ${tone}`}>{text}</span>;
}

export function Field({ label, ...input }: { label: string } & ComponentProps<'input'>): ReactNode {
  return (
    <label className="field">
      {label}
      <input {...input} />
    </label>
  );
}

interface ChoiceProps {
  label: string;
  name?: string;
  /** A value, or a value and its text. */
  options: (string | [string, string])[];
  value?: string;
  onChange?: (value: string) => void;
}

export function Choice({ label, options, onChange, ...rest }: ChoiceProps): ReactNode {
  return (
    <label className="field">
      {label}
      <select aria-label={label} {...rest} onChange={(event) => onChange?.(event.target.value)}>
        {options.map((option) => {
          const [value, text] = typeof option === 'string' ? [option, option] : option;
          return (
            <option key={value} value={value}>
              {text}
            </option>
          );
        })}
      </select>
    </label>
  );
}

export type Values = Record<string, string>;

/** The named fields that are not empty. */
export function valuesOf(form: HTMLFormElement): Values {
  return Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== '')) as Values;
}

export function Form({
  onSubmit,
  children,
  className = 'row',
  ref,
}: {
  onSubmit: (values: Values) => void;
  children: ReactNode;
  className?: string;
  ref?: Ref<HTMLFormElement>;
}): ReactNode {
  return (
    <form
      ref={ref}
      className={className}
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit(valuesOf(event.currentTarget));
      }}
    >
      {children}
    </form>
  );
}

export function Tabs({ views }: { views: Record<string, () => ReactNode> }): ReactNode {
  const names = Object.keys(views);
  const [tab, setTab] = useParam('tab', names[0]);
  const shown = names.includes(tab) ? tab : names[0]!;
  return (
    <>
      <nav className="tabs" aria-label="Views">
        {names.map((name) => (
          <button key={name} aria-current={name === shown} onClick={() => setTab(name)}>
            {name}
          </button>
        ))}
      </nav>
      {views[shown]?.()}
    </>
  );
}
