import type { Readable } from 'node:stream';
import { Body, Controller, Get, Param, Post, Query } from '@nestjs/common';
import {
  type DatasetView,
  describeTuneOptions,
  nameSchema,
  type OptionView,
  type UploadAnswer,
} from '@tunery/contracts';
import { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../platform/access/policy.ts';
import { StreamedBody } from '../platform/http/body.ts';
import { CallerGone } from '../platform/http/caller-gone.ts';
import { Internal } from '../platform/http/internal.ts';
import { READ_QUERY } from '../tuning/datasets/upload-options.ts';
import { DataService } from './data.service.ts';

const uploadSchema = z.strictObject({
  file: z.string().min(1).max(255),
  /** Stores the dataset under this name. Without it the file is only described. */
  keep: nameSchema.optional(),
  ...READ_QUERY,
});

@Controller('api/v1/dashboard')
@Access(WRITERS_CHANGE)
@Internal()
export class DataController {
  constructor(private readonly data: DataService) {}

  @Post('uploads')
  @StreamedBody()
  upload(
    @Query({ schema: uploadSchema }) { file, keep, ...options }: z.output<typeof uploadSchema>,
    @Body() body: Readable,
    @CallerGone() signal: AbortSignal,
  ): Promise<UploadAnswer> {
    return this.data.upload({ name: file, keep }, body, options, signal);
  }

  @Post('demo-shop')
  demoShop(): Promise<DatasetView> {
    return this.data.addDemoShop();
  }

  @Get('tune-options')
  tuneOptions(): OptionView[] {
    return describeTuneOptions();
  }

  @Get('datasets/:reference/profile')
  profile(@Param('reference') reference: string): Promise<object> {
    return this.data.describe(reference, 'profile');
  }

  @Get('datasets/:reference/algorithms')
  algorithms(@Param('reference') reference: string): Promise<object> {
    return this.data.describe(reference, 'algorithms');
  }
}
