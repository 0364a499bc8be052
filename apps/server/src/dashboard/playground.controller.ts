import { Controller, Get, Param, Query } from '@nestjs/common';
import { type CatalogView, codeOf, type ShownHistory } from '@tunery/contracts';
import { z } from 'zod';
import { CatalogsService } from '../deploy/catalogs/catalogs.service.ts';
import { Access, READERS } from '../platform/access/policy.ts';
import { Internal } from '../platform/http/internal.ts';
import { PlaygroundService } from './playground.service.ts';

@Controller('api/v1/dashboard/models')
@Access(READERS)
@Internal()
export class PlaygroundController {
  constructor(
    private readonly playground: PlaygroundService,
    private readonly catalogs: CatalogsService,
  ) {}

  /** That a model has no catalog is no error here. */
  @Get(':name/catalog')
  async catalog(@Param('name') name: string): Promise<{ catalog: CatalogView | null }> {
    const found = await this.catalogs.find(name).catch((error: unknown) => {
      if (codeOf(error) !== 'NOT_FOUND') throw error;
    });
    return { catalog: found?.view ?? null };
  }

  @Get(':reference/history')
  history(
    @Param('reference') reference: string,
    @Query('user', { schema: z.string().max(1000) }) user: string,
  ): Promise<ShownHistory> {
    return this.playground.historyOf(reference, user.normalize());
  }
}
