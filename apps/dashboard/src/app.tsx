import { Component, type ReactNode } from 'react';
import { ConnectionsPage } from './connections.tsx';
import { DatasetPage, DatasetsPage } from './datasets/datasets.tsx';
import logo from './logo.svg';
import { HooksPage } from './models/hooks.tsx';
import { ModelPage, ModelsPage } from './models/models.tsx';
import { PatternsPage, PatternSetsPage } from './patterns/patterns.tsx';
import { ReportPage } from './reports/report.tsx';
import { ReportsPage } from './reports/reports.tsx';
import { RolloutPage } from './rollouts/rollout.tsx';
import { RolloutsPage } from './rollouts/rollouts.tsx';
import { href, useRoute } from './route.ts';
import { ComparePage } from './runs/compare.tsx';
import { ExperimentPage, ExperimentsPage } from './runs/experiments.tsx';
import { RunPage } from './runs/run.tsx';
import { SchedulesPage } from './schedules.tsx';
import { Session, SignIn, useRefused } from './session.tsx';
import { NewStudyPage } from './studies/new-study.tsx';
import { StudiesPage } from './studies/studies.tsx';
import { StudyPage } from './studies/study.tsx';
import { Empty, Page, Problem } from './ui/parts.tsx';
import { toggleTheme, useTheme } from './ui/theme.ts';
import { WorkersPage } from './workers.tsx';

const SECTIONS = [
  'Datasets',
  'Studies',
  'Experiments',
  'Models',
  'Rollouts',
  'Hooks',
  'Schedules',
  'Connections',
  'Patterns',
  'Reports',
  'Workers',
];

function pageOf([section = 'studies', name, kind, id]: string[]): ReactNode {
  switch (section) {
    case 'datasets':
      return name ? <DatasetPage hash={name} /> : <DatasetsPage />;
    case 'studies':
      return name ? <StudyPage name={name} /> : <StudiesPage />;
    case 'new-study':
      return <NewStudyPage />;
    case 'experiments':
      if (kind === 'runs' && id) return <RunPage id={id} />;
      return name ? <ExperimentPage id={name} /> : <ExperimentsPage />;
    case 'runs':
      return name ? <RunPage id={name} /> : <ComparePage />;
    case 'models':
      return name ? <ModelPage name={name} /> : <ModelsPage />;
    case 'rollouts':
      return name ? <RolloutPage id={name} /> : <RolloutsPage />;
    case 'hooks':
      return <HooksPage />;
    case 'schedules':
      return <SchedulesPage />;
    case 'connections':
      return <ConnectionsPage />;
    case 'patterns':
      return name ? <PatternsPage id={name} /> : <PatternSetsPage />;
    case 'reports':
      return name ? <ReportPage id={name} /> : <ReportsPage />;
    case 'workers':
      return <WorkersPage />;
    default:
      return (
        <Page title="Not found">
          <Empty>There is no page at this address.</Empty>
        </Page>
      );
  }
}

class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};
  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }
  override render(): ReactNode {
    return this.state.error ? <Problem error={this.state.error} /> : this.props.children;
  }
}

export function App(): ReactNode {
  const { parts } = useRoute();
  const theme = useTheme();
  const refused = useRefused();
  const [first = 'studies'] = parts;
  const current = first === 'new-study' ? 'studies' : first === 'runs' ? 'experiments' : first;
  return (
    <>
      <nav className="side" aria-label="Sections">
        <a className="brand" href="#/">
          <img src={logo} alt="" width={26} height={26} />
          Tunery
        </a>
        {SECTIONS.map((name) => (
          <a
            key={name}
            href={href([name.toLowerCase()])}
            aria-current={name.toLowerCase() === current ? 'page' : undefined}
          >
            {name}
          </a>
        ))}
        <button onClick={toggleTheme}>{theme === 'dark' ? 'Light' : 'Dark'} theme</button>
        <Session />
      </nav>
      <main>
        <Boundary key={parts.join('/')}>{refused ? <SignIn /> : pageOf(parts)}</Boundary>
      </main>
    </>
  );
}
