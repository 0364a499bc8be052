import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import { type JobView, STORED_OPTIONS } from '@tunery/contracts';
import { storeKeyOf } from '../../mlflow/artifacts/paths.ts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { JOB_BODY } from '../../platform/http/body-limit.ts';
import { LargeBody } from '../../platform/http/body.ts';
import { tooManyBytes } from '../../platform/http/json.ts';
import { saveBody } from '../../platform/http/save-body.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { withDraftFolder } from '../../platform/storage/leftovers.ts';
import { JobsService } from './jobs.service.ts';
import largeJob from './large-job.task.ts';

/** Takes jobs whose options hold tables. Those go to the run's artifacts, so the server never parses them. */
@Injectable()
export class LargeJobs {
  constructor(
    private readonly jobs: JobsService,
    private readonly helpers: HelpersService,
    private readonly store: ArtifactStore,
  ) {}

  submit({ stream }: LargeBody): Promise<JobView> {
    return withDraftFolder(async (folder) => {
      const file = join(folder, 'json');
      await saveBody(stream, file, JOB_BODY.bytes, tooManyBytes(JOB_BODY.bytes));
      const asked = { file, maxValues: JOB_BODY.values };
      const request = await this.helpers.run('results', largeJob, asked, { maxSeconds: 60 });
      return this.jobs.submit(request, (artifactUri) =>
        this.store.put(`${storeKeyOf(artifactUri)}/${STORED_OPTIONS}`, createReadStream(file)),
      );
    });
  }
}
