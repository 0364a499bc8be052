import { type ReactNode, useState } from 'react';
import { esc, OWN, useGet } from '../api.ts';
import { Field, Loaded } from '../ui/parts.tsx';

const SHOWN = 90;

export function ColumnPicker({
  experiment,
  chosen,
  onChange,
}: {
  experiment: string;
  chosen: string[];
  onChange: (columns: string[]) => void;
}): ReactNode {
  const query = useGet<string[]>(`${OWN}/experiments/${esc(experiment)}/columns`);
  const [text, setText] = useState('');
  const toggle = (name: string): void =>
    onChange(chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name]);
  return (
    <Loaded query={query}>
      {(all) => (
        <>
          <Field
            label={`Find among ${all.length} columns`}
            value={text}
            onChange={(event) => setText(event.target.value)}
          />
          <div className="options picker">
            {all
              .filter((name) => name.toLowerCase().includes(text.toLowerCase()))
              .slice(0, SHOWN)
              .map((name) => (
                <label key={name} className="check">
                  <input
                    type="checkbox"
                    checked={chosen.includes(name)}
                    onChange={() => toggle(name)}
                  />
                  {name}
                </label>
              ))}
          </div>
        </>
      )}
    </Loaded>
  );
}
