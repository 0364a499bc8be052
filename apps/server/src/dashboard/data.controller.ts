import type { Readable } from 'node:stream';
import { Body, Controller, Get, Param, Post, Query, Res } from '@nestjs/common';
import {
  describeTuneOptions,
  nameSchema,
  type OptionView,
  type UploadAnswer,
} from '@tunery/contracts';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../platform/access/policy.ts';
import { StreamedBody } from '../platform/http/body.ts';
import { Internal } from '../platform/http/internal.ts';
import { DataService } from './data.service.ts';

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
  utility: column,
  event: column,
  targetEvent: column,
  zoneOffset: column,
  sheet: column,
  separator: column,
  encoding: column,
  skipLines: z.coerce.number().optional(),
  decimal: z.enum(['point', 'comma']).optional(),
  dateOrder: z.enum(['dmy', 'mdy', 'ymd']).optional(),
  returns: z.enum(['net', 'keep', 'drop']).optional(),
  format: z.enum(['long', 'baskets', 'one-hot', 'lists']).optional(),
  header: z.enum(['yes', 'no']).optional(),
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
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<UploadAnswer> {
    const gone = new AbortController();
    reply.raw.once('close', () => gone.abort());
    return this.data.upload({ name: file, keep }, body, options, gone.signal);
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
