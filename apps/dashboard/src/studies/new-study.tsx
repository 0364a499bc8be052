import { useMutation } from '@tanstack/react-query';
import type { AlgorithmView, DatasetView, OptionView, StudyView } from '@tunery/contracts';
import { type ReactNode, useState } from 'react';
import { esc, OWN, send, useGet, V1 } from '../api.ts';
import { WithDataset } from '../datasets/with-dataset.tsx';
import { shellWord, show } from '../format.ts';
import { go } from '../route.ts';
import { Card, Choice, Field, Form, Loaded, Page, Problem, type Values } from '../ui/parts.tsx';

const filled = (values: Values): [string, string][] =>
  Object.entries(values).filter(([, value]) => value !== '');

/** A name stands for its newest version, and one that looks like a path needs the prefix. */
function referenceOf({ name, hash }: DatasetView, newest?: DatasetView): string {
  if (newest && newest.hash !== hash) return `datasets:/${hash}`;
  return /^\w[\w-]*$/.test(name) ? name : `datasets:/${name}`;
}

function valueOf(option: OptionView | undefined, text: string): unknown {
  if (option?.type === 'array') return text.split(',').map((part) => part.trim());
  return option?.type === 'number' ? Number(text) : text;
}

function commandOf(dataset: string, values: Values, params: Values, options: OptionView[]): string {
  const flagOf = (name: string): string =>
    /--([\w-]+)/.exec(options.find((one) => one.name === name)?.flag ?? '')?.[1] ?? name;
  const flags = [
    ...filled(values).map(([name, value]) => [flagOf(name), value]),
    ...filled(params).map((pair) => ['param', pair.join('=')]),
  ];
  const words = [
    'tunery',
    'tune',
    dataset,
    ...flags.flatMap(([flag, value]) => [`--${flag}`, value!]),
  ];
  return words.map(shellWord).join(' ');
}

function StudyForm({ dataset, picker }: { dataset: DatasetView; picker: ReactNode }): ReactNode {
  const newest = useGet<DatasetView>(`${V1}/datasets/${esc(dataset.name)}`);
  const algorithms = useGet<AlgorithmView[]>(`${OWN}/datasets/${dataset.hash}/algorithms`);
  const fields = (useGet<OptionView[]>(`${OWN}/tune-options`).data ?? []).filter(
    ({ label }) => label,
  );
  const [chosen, setChosen] = useState<string[]>([]);
  const [fixed, setFixed] = useState<Values>({});
  const [values, setValues] = useState<Values>(() => ({
    study: `${dataset.name}-${new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-')}`,
    register: dataset.name.replace(/[/:@]/g, '-'),
    trials: '50',
  }));
  const only =
    chosen.length === 1 ? algorithms.data?.find(({ name }) => name === chosen[0]) : undefined;
  const params = only ? fixed : {};
  const launch = useMutation({
    mutationFn: () => {
      const typed = filled(values).map(([name, text]) => [
        name,
        valueOf(
          fields.find((one) => one.name === name),
          text,
        ),
      ]);
      return send<StudyView>(`${V1}/studies/launch`, {
        ...Object.fromEntries(typed),
        dataset: dataset.hash,
        algorithm: chosen.length > 0 ? chosen : undefined,
        params: Object.fromEntries(filled(params)),
      });
    },
    onSuccess: ({ name }) => go(['studies', name]),
  });
  const set =
    (name: string) =>
    (value: string): void =>
      setValues({ ...values, [name]: value });
  const field = ({ name, label = name, type, choices, range, usual }: OptionView): ReactNode =>
    choices ? (
      <Choice
        key={name}
        label={label}
        options={[['', usual ?? 'default'], ...choices]}
        onChange={set(name)}
      />
    ) : (
      <Field
        key={name}
        label={label}
        placeholder={usual}
        value={values[name] ?? ''}
        onChange={(event) => set(name)(event.target.value)}
        {...(type === 'number' && { type, min: range?.[0] ?? 1 })}
      />
    );
  const toggle = (name: string): void => {
    setChosen(chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name]);
    setFixed({});
  };
  return (
    <Form className="stack" onSubmit={() => launch.mutate()}>
      <Card title="Search">
        <div className="row">
          {picker}
          <Field
            label="Study name"
            required
            value={values.study}
            onChange={(event) => set('study')(event.target.value)}
          />
        </div>
        <div className="row">{fields.map(field)}</div>
        <pre aria-label="Equivalent command" role="note">
          {commandOf(
            referenceOf(dataset, newest.data),
            { ...values, algorithm: chosen.join(',') },
            params,
            fields,
          )}
        </pre>
        <Problem error={launch.error} />
        <div>
          <button className="primary" disabled={launch.isPending}>
            Start study
          </button>
        </div>
      </Card>
      <Card
        title="Algorithms"
        note="With none ticked, Tunery picks those that suit the data and the budget."
      >
        <Loaded query={algorithms}>
          {(all) => (
            <div className="options">
              {all
                .filter(({ suits }) => suits)
                .map(({ name, summary }) => (
                  <label key={name} className="check">
                    <input
                      type="checkbox"
                      aria-label={name}
                      checked={chosen.includes(name)}
                      onChange={() => toggle(name)}
                    />
                    <span>
                      <strong>{name}</strong>
                      <span className="muted">{summary}</span>
                    </span>
                  </label>
                ))}
            </div>
          )}
        </Loaded>
      </Card>
      {only && (
        <Card
          title={`Fixed settings of ${only.name}`}
          note="What you leave empty is searched, or keeps its default."
        >
          <div className="options">
            {Object.entries(only.params).map(([name, { description, choices, default: usual }]) => (
              <div key={name}>
                {choices ? (
                  <Choice
                    label={name}
                    options={[['', 'not fixed'], ...choices]}
                    onChange={(value) => setFixed({ ...fixed, [name]: value })}
                  />
                ) : (
                  <Field
                    label={name}
                    placeholder={show(usual)}
                    onChange={(event) => setFixed({ ...fixed, [name]: event.target.value })}
                  />
                )}
                <p className="muted">{description}</p>
              </div>
            ))}
          </div>
        </Card>
      )}
    </Form>
  );
}

export function NewStudyPage(): ReactNode {
  return (
    <Page title="New study">
      <WithDataset>
        {(dataset, picker) => <StudyForm key={dataset.hash} dataset={dataset} picker={picker} />}
      </WithDataset>
    </Page>
  );
}
