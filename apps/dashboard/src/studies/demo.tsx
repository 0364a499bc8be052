import { useMutation } from '@tanstack/react-query';
import type { DatasetView, StudyView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { OWN, send, V1 } from '../api.ts';
import { go } from '../route.ts';
import { Card, Problem } from '../ui/parts.tsx';

async function startDemo(): Promise<StudyView> {
  const { hash } = await send<DatasetView>(`${OWN}/demo-shop`);
  const study = { study: 'demo', register: 'demo', promote: 'champion', trials: 20 };
  return send(`${V1}/studies/launch`, { ...study, dataset: hash });
}

/** What a server with no study offers. */
export function DemoOffer(): ReactNode {
  const demo = useMutation({
    mutationFn: startDemo,
    onSuccess: ({ name }) => go(['studies', name]),
  });
  return (
    <Card title="See it work first">
      <p>
        The demo generates a small shop's orders, tunes a recommender on them, and registers the
        winner as the model <strong>demo</strong>. You can delete all of it afterwards.
      </p>
      <div>
        <button className="primary" disabled={demo.isPending} onClick={() => demo.mutate()}>
          {demo.isPending ? 'Generating the shop…' : 'Run the demo'}
        </button>
      </div>
      <Problem error={demo.error} />
    </Card>
  );
}
