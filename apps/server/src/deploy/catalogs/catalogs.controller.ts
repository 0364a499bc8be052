import type { Readable } from 'node:stream';
import {
  Body,
  Controller,
  Delete,
  Get,
  Headers,
  Param,
  Patch,
  Put,
  Query,
  StreamableFile,
} from '@nestjs/common';
import { catalogRowsSchema, type CatalogView } from '@tunery/contracts';
import { z } from 'zod';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { BodyLimit, TABLES_BODY } from '../../platform/http/body-limit.ts';
import { StreamedBody } from '../../platform/http/body.ts';
import { CatalogsService } from './catalogs.service.ts';

const columnsSchema = z.object({ id: z.string().optional(), title: z.string().optional() });

@Controller('api/v1/models/:name/catalog')
@Access(WRITERS_CHANGE)
export class CatalogsController {
  constructor(private readonly catalogs: CatalogsService) {}

  @Get()
  async get(@Param('name') name: string): Promise<CatalogView> {
    return (await this.catalogs.find(name)).view;
  }

  @Get('content')
  async content(@Param('name') name: string): Promise<StreamableFile> {
    return new StreamableFile(await this.catalogs.content(name));
  }

  @Put()
  @StreamedBody()
  @Audited()
  replace(
    @Param('name') name: string,
    @Query({ schema: columnsSchema }) columns: z.output<typeof columnsSchema>,
    @Headers('content-type') type: string | undefined,
    @Body() body: Readable,
  ): Promise<CatalogView> {
    const isJson = /^application\/json\s*(;|$)/i.test(type ?? '');
    return this.catalogs.replace(name, body, { isJson, columns });
  }

  @Patch()
  @BodyLimit(TABLES_BODY)
  patch(
    @Param('name') name: string,
    @Body({ schema: catalogRowsSchema }) body: z.output<typeof catalogRowsSchema>,
  ): Promise<CatalogView> {
    return this.catalogs.patch(name, body.items);
  }

  @Delete()
  @Audited()
  async delete(@Param('name') name: string): Promise<object> {
    await this.catalogs.delete(name);
    return {};
  }
}
