import type { ReactNode } from 'react';
import { send, useAction } from '../api.ts';
import { go } from '../route.ts';
import { Problem } from './parts.tsx';

interface Props {
  /** The question to confirm, which says what goes with it and what stays. */
  loss: string;
  request: Parameters<typeof send>;
  /** The page to go to afterwards. */
  after?: string[];
  children?: ReactNode;
}

export function DeleteButton({ loss, request, after, children = 'Delete' }: Props): ReactNode {
  const remove = useAction(async () => {
    await send(...request);
    if (after) go(after);
    // The page must be gone before everything on show is fetched again.
    await new Promise((resolve) => setTimeout(resolve, 50));
  });
  return (
    <>
      <button disabled={remove.isPending} onClick={() => confirm(loss) && remove.mutate()}>
        {children}
      </button>
      <Problem error={remove.error} />
    </>
  );
}
