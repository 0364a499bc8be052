import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import { InputError, LimitError, type StudyEvidence } from '@tunery/contracts';
import type { FinishedStudy } from '@tunery/search';
import { storeKeyOf } from '../mlflow/artifacts/paths.ts';
import { HelpersService } from '../platform/helpers/helpers.service.ts';
import { ArtifactStore } from '../platform/storage/artifact-store.ts';
import { DatasetsService } from '../tuning/datasets/datasets.service.ts';
import { StudiesService } from '../tuning/studies/studies.service.ts';
import { TrialsService } from '../tuning/studies/trials.service.ts';
import evidenceTask from './evidence.task.ts';

const LIMITS = { maxSeconds: 600 };

/** The evidence behind a study's verdict. A helper works it out once, and it is kept among the study's artifacts. */
@Injectable()
export class EvidenceService {
  private readonly running = new Map<string, Promise<StudyEvidence>>();

  constructor(
    private readonly studies: StudiesService,
    private readonly trials: TrialsService,
    private readonly datasets: DatasetsService,
    private readonly helpers: HelpersService,
    private readonly store: ArtifactStore,
  ) {}

  async of(name: string): Promise<StudyEvidence> {
    const { plan, settings, result } = await this.studies.read(name);
    if (!plan || !result) throw new InputError(`The study ${name} has no winner yet.`);
    // Beside the winner's folder, whose files never change. Each conclusion has a folder of its own.
    const folder = storeKeyOf(result.modelUri);
    if (!folder) throw new InputError(`The files of ${name} are not on this server.`);
    const key = `${folder}.evidence-1.json`;
    if ((await this.store.size(key)) !== undefined)
      return JSON.parse(await text((await this.store.get(key)).stream)) as StudyEvidence;
    const workOut = async (): Promise<StudyEvidence> => {
      const { trials } = await this.trials.changes(name, 0);
      const trial = trials.find(({ number }) => number === result.best.trial);
      const evidence = await this.inHelper({ plan, seed: settings.seed, result, trial });
      await this.store.put(key, Readable.from([Buffer.from(JSON.stringify(evidence))]));
      return evidence;
    };
    if (!this.running.has(key))
      this.running.set(
        key,
        workOut().finally(() => this.running.delete(key)),
      );
    return this.running.get(key)!;
  }

  async report(name: string): Promise<string> {
    const evidence = await this.of(name);
    const { reportPage } = await import('@tunery/search');
    return reportPage(name, (await this.studies.read(name)).result!, evidence);
  }

  private inHelper(study: FinishedStudy): Promise<StudyEvidence> {
    const { dataset, test } = study.plan;
    const run = (file: string, testFile?: string): Promise<StudyEvidence> =>
      this.helpers.run('evidence', evidenceTask, { study, file, testFile }, LIMITS);
    return this.datasets
      .withFile(dataset, (file) =>
        typeof test === 'string'
          ? this.datasets.withFile(test, (own) => run(file, own))
          : run(file),
      )
      .catch((error: unknown) => {
        if (!(error instanceof LimitError)) throw error;
        throw new LimitError(
          `${error.message} \`tunery studies report\` does this on your machine.`,
        );
      });
  }
}
