import type { Readable } from 'node:stream';
import { Body, Controller, Delete, Get, Param, Post, Query, StreamableFile } from '@nestjs/common';
import {
  datasetHashSchema,
  datasetOriginSchema,
  type DatasetView,
  nameSchema,
} from '@tunery/contracts';
import { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { BodyLimit, MLFLOW_BODY } from '../../platform/http/body-limit.ts';
import { StreamedBody } from '../../platform/http/body.ts';
import { CallerGone } from '../../platform/http/caller-gone.ts';
import { DatasetsService } from './datasets.service.ts';
import { uploadOptionsSchema } from './upload-options.ts';

const sql = z.never('an upload takes no SQL').optional().meta({ internal: true });
const upload = z.object({ name: nameSchema, where: sql, query: sql, ...uploadOptionsSchema.shape });
const catalogColumns = z.object({ id: z.string().optional(), title: z.string().optional() });
const naming = z.object({ name: nameSchema, origin: datasetOriginSchema.optional() });

@Controller('api/v1/datasets')
@Access(WRITERS_CHANGE)
export class DatasetsController {
  constructor(private readonly datasets: DatasetsService) {}

  @Get()
  async list(): Promise<{ datasets: DatasetView[] }> {
    return { datasets: await this.datasets.list() };
  }

  /** A worker stores what it refreshed a model on. */
  @Post()
  @Access(['writer', 'worker'])
  @StreamedBody()
  add(
    @Query({ schema: upload }) { name, ...options }: z.output<typeof upload>,
    @Body() body: Readable,
    @CallerGone() signal: AbortSignal,
  ): Promise<DatasetView> {
    return this.datasets.add(name, body, options, signal);
  }

  @Get(':reference')
  get(@Param('reference') reference: string): Promise<DatasetView> {
    return this.datasets.get(reference);
  }

  @Get(':reference/content')
  async content(@Param('reference') reference: string): Promise<StreamableFile> {
    const { size, stream } = await this.datasets.content(reference);
    return new StreamableFile(stream, { length: size });
  }

  @Post(':reference/catalog')
  @StreamedBody()
  addCatalog(
    @Param('reference') reference: string,
    @Query({ schema: catalogColumns }) columns: z.output<typeof catalogColumns>,
    @Body() body: Readable,
    @CallerGone() signal: AbortSignal,
  ): Promise<DatasetView> {
    return this.datasets.addCatalog(reference, body, columns, signal);
  }

  @Post(':reference/names')
  @Access(['writer', 'worker'])
  @BodyLimit(MLFLOW_BODY)
  name(
    @Param('reference', { schema: datasetHashSchema }) hash: string,
    @Body({ schema: naming }) body: z.infer<typeof naming>,
  ): Promise<DatasetView> {
    return this.datasets.name(hash, body.name, body.origin);
  }

  @Delete(':reference')
  async delete(@Param('reference') reference: string): Promise<object> {
    await this.datasets.delete(reference);
    return {};
  }
}
