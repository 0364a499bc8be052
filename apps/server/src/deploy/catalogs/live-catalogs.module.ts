import { Module } from '@nestjs/common';
import { CatalogsRepository } from './catalogs.repository.ts';
import { LiveCatalogs } from './live-catalogs.ts';

/** What serving needs of catalogs, without their routes. */
@Module({
  providers: [LiveCatalogs, CatalogsRepository],
  exports: [LiveCatalogs, CatalogsRepository],
})
export class LiveCatalogsModule {}
