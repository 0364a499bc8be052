import type { ReactNode } from 'react';

interface Props {
  title: string;
  note: string;
  onFile: (file: File) => void;
}

export function FileDrop({ title, note, onFile }: Props): ReactNode {
  const choose = (file: File | undefined): void => file && onFile(file);
  return (
    <label
      className="drop"
      onDragOver={(event) => event.preventDefault()}
      onDrop={(event) => {
        event.preventDefault();
        choose(event.dataTransfer.files[0]);
      }}
    >
      <strong>{title}</strong>
      <span className="muted">{note}</span>
      <input type="file" onChange={(event) => choose(event.target.files?.[0])} />
    </label>
  );
}
