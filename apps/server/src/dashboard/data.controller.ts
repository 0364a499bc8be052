import type { Readable } from 'node:stream';
import { Body, Controller, Get, Param, Post, Query } from '@nestjs/common';
import {
  type AlgorithmView,
  type DatasetProfile,
  nameSchema,
  type UploadAnswer,
} from '@tunery/contracts';
import { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../platform/access/policy.ts';
import { StreamedBody } from '../platform/http/body.ts';
import { Internal } from '../platform/http/internal.ts';
import { DatasetsService } from '../tuning/datasets/datasets.service.ts';
import { profileOf } from './profile.ts';
import { readUpload } from './read-upload.ts';

const column = z.string().min(1).max(1000).optional();
/** No option that takes SQL is among these. */
const uploadSchema = z.strictObject({
  file: z.string().min(1).max(255),
  /** Stores the dataset under this name. Without it the file is only described. */
  keep: nameSchema.optional(),
  user: column,
  item: column,
  basket: column,
  time: column,
  value: column,
  price: column,
  label: column,
  sheet: column,
  separator: column,
  encoding: column,
  skipLines: z.coerce.number().optional(),
  decimal: z.enum(['point', 'comma']).optional(),
  dateOrder: z.enum(['dmy', 'mdy', 'ymd']).optional(),
  returns: z.enum(['keep', 'drop']).optional(),
  format: z.enum(['long', 'baskets', 'one-hot', 'lists']).optional(),
  header: z.enum(['yes', 'no']).optional(),
});

@Controller('api/v1/dashboard')
@Access(WRITERS_CHANGE)
@Internal()
export class DataController {
  constructor(private readonly datasets: DatasetsService) {}

  @Post('uploads')
  @StreamedBody()
  async upload(
    @Query({ schema: uploadSchema }) { file, keep, ...options }: z.output<typeof uploadSchema>,
    @Body() body: Readable,
  ): Promise<UploadAnswer> {
    const data = await readUpload(file, body, { ...options, prefers: ['user'] });
    const profile = await profileOf(data);
    return keep ? { profile, dataset: await this.datasets.keep(keep, data) } : { profile };
  }

  @Get('datasets/:reference/profile')
  async profile(@Param('reference') reference: string): Promise<DatasetProfile> {
    return profileOf(await this.datasets.load(reference));
  }

  @Get('datasets/:reference/algorithms')
  async algorithms(@Param('reference') reference: string): Promise<AlgorithmView[]> {
    const { describeParams, listAlgorithms, shapeOf, suits } = await import('@tunery/algorithms');
    const shape = shapeOf(await this.datasets.load(reference));
    return listAlgorithms().map(({ name, kind, summary }) => ({
      name,
      kind,
      summary,
      suits: suits(name, shape),
      params: describeParams(name),
    }));
  }
}
