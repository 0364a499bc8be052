import { useMutation } from '@tanstack/react-query';
import type { UploadAnswer } from '@tunery/contracts';
import { type ReactNode, useRef, useState } from 'react';
import { OWN, upload } from '../api.ts';
import { go } from '../route.ts';
import { FileDrop } from '../ui/file-drop.tsx';
import {
  Card,
  Choice,
  Field,
  Form,
  Loading,
  Problem,
  type Values,
  valuesOf,
} from '../ui/parts.tsx';
import { Profile } from './profile.tsx';

const ROLES = ['user', 'item', 'basket', 'time', 'value', 'price', 'utility', 'label', 'event'];

/** The file stays in the browser until it is saved, and is sent again for each reading. */
function read({ file, options }: { file: File; options: Values }): Promise<UploadAnswer> {
  const query = new URLSearchParams({ ...options, file: file.name });
  return upload(`${OWN}/uploads?${query}`, file);
}

async function headerOf(file: File): Promise<string[]> {
  if (!/\.(csv|tsv|txt)$/i.test(file.name)) return [];
  const [line = ''] = (await file.slice(0, 8192).text()).split(/\r?\n/);
  return [...new Set(line.split(/[,;\t|]/).map((name) => name.replaceAll('"', '').trim()))];
}

/** Seldom needed, so folded away until a reading fails. */
function FileOptions({ open }: { open: boolean }): ReactNode {
  return (
    <details className="wide" open={open}>
      <summary>How the file is written</summary>
      <div className="row">
        <Choice
          label="layout"
          name="format"
          options={[['', 'detect'], 'long', 'baskets', 'one-hot', 'lists']}
        />
        <Choice label="header row" name="header" options={[['', 'detect'], 'yes', 'no']} />
        <Field label="separator" name="separator" placeholder="detect" />
        <Field label="encoding" name="encoding" placeholder="detect" />
        <Field label="sheet" name="sheet" placeholder="the only one" />
        <Field label="lines to skip" name="skipLines" type="number" min={0} placeholder="detect" />
        <Choice label="decimal mark" name="decimal" options={[['', 'detect'], 'point', 'comma']} />
        <Choice
          label="date order"
          name="dateOrder"
          options={[
            ['', 'detect'],
            ['dmy', 'day first'],
            ['mdy', 'month first'],
            ['ymd', 'year first'],
          ]}
        />
        <Field label="ambiguous zone" name="zoneOffset" placeholder="+05:30" />
        <Choice label="returns" name="returns" options={[['', 'net'], 'keep', 'drop']} />
      </div>
    </details>
  );
}

export function Upload(): ReactNode {
  const [header, setHeader] = useState<string[]>([]);
  const reading = useMutation({ mutationFn: read });
  const saving = useMutation({
    mutationFn: read,
    onSuccess: ({ dataset }) => go(['datasets', dataset!.hash]),
  });
  const roles = useRef<HTMLFormElement>(null);
  const file = reading.variables?.file;
  const profile = reading.data?.profile;
  const choose = (chosen: File): void => {
    reading.mutate({ file: chosen, options: {} });
    void headerOf(chosen).then(setHeader);
  };
  return (
    <>
      <FileDrop
        title="Drop a file of orders, clicks or ratings"
        note="CSV, Excel, Parquet or JSON, plain or compressed"
        onFile={choose}
      />
      {file && (
        <Card
          key={file.name}
          title={`Roles in ${file.name}`}
          note="To correct a role, give a column's name or position. Read again to see the effect; saving uses these fields as they stand."
        >
          <Form ref={roles} onSubmit={(values) => reading.mutate({ file, options: values })}>
            {ROLES.map((role) => (
              <Field
                key={role}
                label={role}
                name={role}
                list="header"
                placeholder={profile?.columns[role] ?? 'none'}
              />
            ))}
            <Field
              label="kinds to predict"
              name="targetEvent"
              placeholder="all that show interest"
            />
            <datalist id="header">
              {header.map((name) => (
                <option key={name} value={name} />
              ))}
            </datalist>
            <FileOptions open={reading.isError} />
            <button disabled={reading.isPending}>Read again</button>
          </Form>
          <Problem error={reading.error ?? saving.error} />
          {profile && (
            <Form
              onSubmit={(values) =>
                saving.mutate({ file, options: { ...valuesOf(roles.current!), ...values } })
              }
            >
              <Field
                label="Dataset name"
                name="keep"
                required
                defaultValue={file.name.replace(/\..*/, '')}
              />
              <button className="primary" disabled={saving.isPending}>
                Save dataset
              </button>
            </Form>
          )}
        </Card>
      )}
      {reading.isPending && <Loading>Reading the file…</Loading>}
      {profile && <Profile profile={profile} />}
    </>
  );
}
