import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useEffect } from 'react';
import { esc, MLFLOW, request, useGet } from '../api.ts';
import { useParam } from '../route.ts';
import { Card, Empty, Loaded } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import type { Run } from './mlflow.ts';

const MAX_PREVIEW_BYTES = 5e6;
const MAX_CHARACTERS = 100_000;

interface Entry {
  path: string;
  is_dir?: boolean;
  file_size?: number;
}

/** HTML and SVG are shown as their source, since they can hold scripts. */
async function previewOf(url: string): Promise<{ image?: string; text?: string }> {
  const content = await (await request(url)).blob();
  if (/\.(png|jpe?g|gif|webp)$/i.test(url)) return { image: URL.createObjectURL(content) };
  const text = await content.text();
  if (text.includes('\0')) return {};
  return { text: text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}\n…` : text };
}

function Preview({ url, path }: { url: string; path: string }): ReactNode {
  const query = useQuery({ queryKey: [url], queryFn: () => previewOf(url), gcTime: 0 });
  const image = query.data?.image;
  useEffect(() => () => void (image && URL.revokeObjectURL(image)), [image]);
  return (
    <Loaded query={query}>
      {({ text }) =>
        image ? (
          <img className="preview" src={image} alt={path} />
        ) : text === undefined ? (
          <Empty>This file is not text. Download it to open it.</Empty>
        ) : (
          <pre className="preview" tabIndex={0}>
            {text}
          </pre>
        )
      }
    </Loaded>
  );
}

export function Artifacts({ run: { info } }: { run: Run }): ReactNode {
  const [folder, setFolder] = useParam('folder');
  const [file, setFile] = useParam('file');
  const query = useGet<{ files?: Entry[] }>(
    `${MLFLOW}/artifacts/list?run_id=${info.run_id}&path=${esc(folder)}`,
  );
  const root = info.artifact_uri.replace(/^mlflow-artifacts:(\/\/[^/]*)?\//, '');
  const urlOf = (path: string): string =>
    `${MLFLOW}-artifacts/artifacts/${`${root}/${path}`.split('/').map(esc).join('/')}`;
  const columns: Column<Entry>[] = [
    {
      name: 'Name',
      cell: ({ path, is_dir }) => (
        <button onClick={() => (is_dir ? setFolder : setFile)(path)}>
          {path.split('/').at(-1)}
          {is_dir && '/'}
        </button>
      ),
    },
    { name: 'Bytes', value: (entry) => entry.file_size, numeric: true },
    {
      name: 'File',
      cell: ({ path, is_dir }) =>
        !is_dir && (
          <a href={urlOf(path)} download>
            Download
          </a>
        ),
    },
  ];
  const shown = query.data?.files?.find(({ path }) => path === file);
  return (
    <Card
      title="Artifacts"
      note={folder}
      actions={
        folder && (
          <button onClick={() => setFolder(folder.split('/').slice(0, -1).join('/'))}>Up</button>
        )
      }
    >
      <Loaded query={query}>
        {({ files = [] }) => (
          <Table
            label="Artifacts"
            rows={files}
            columns={columns}
            empty="No artifact has been logged."
          />
        )}
      </Loaded>
      {shown &&
        (Number(shown.file_size) > MAX_PREVIEW_BYTES ? (
          <Empty>Too large to preview.</Empty>
        ) : (
          <Preview url={urlOf(file)} path={file} />
        ))}
    </Card>
  );
}
