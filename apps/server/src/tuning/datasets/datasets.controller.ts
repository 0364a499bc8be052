import type { Readable } from 'node:stream';
import { Body, Controller, Delete, Get, Param, Post, Query, StreamableFile } from '@nestjs/common';
import {
  datasetHashSchema,
  datasetOriginSchema,
  type DatasetView,
  nameSchema,
} from '@tunery/contracts';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { StreamedBody } from '../../platform/http/body.ts';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { getDataset, listDatasets, nameDataset } from './dataset-rows.ts';
import { DatasetsService } from './datasets.service.ts';

const named = new ZodPipe(z.object({ name: nameSchema }));
const naming = z.object({ name: nameSchema, origin: datasetOriginSchema.optional() });

@Controller('api/v1/datasets')
export class DatasetsController {
  constructor(
    private readonly datasets: DatasetsService,
    private readonly database: Database,
  ) {}

  @Get()
  async list(): Promise<{ datasets: DatasetView[] }> {
    return { datasets: await listDatasets(this.database) };
  }

  @Post()
  @StreamedBody()
  add(@Query(named) query: { name: string }, @Body() body: Readable): Promise<DatasetView> {
    return this.datasets.add(query.name, body);
  }

  @Get(':reference')
  get(@Param('reference') reference: string): Promise<DatasetView> {
    return getDataset(this.database, reference);
  }

  @Get(':reference/content')
  async content(@Param('reference') reference: string): Promise<StreamableFile> {
    const { size, stream } = await this.datasets.content(reference);
    return new StreamableFile(stream, { length: size });
  }

  @Post(':reference/names')
  name(
    @Param('reference', new ZodPipe(datasetHashSchema)) hash: string,
    @Body(new ZodPipe(naming)) body: z.infer<typeof naming>,
  ): Promise<DatasetView> {
    return nameDataset(this.database, hash, body.name, body.origin);
  }

  @Delete(':reference')
  async delete(@Param('reference') reference: string): Promise<object> {
    await this.datasets.delete(reference);
    return {};
  }
}
