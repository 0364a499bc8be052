import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { ServingModule } from '../serving/serving.module.ts';
import { CatalogsController } from './catalogs.controller.ts';
import { CatalogsService } from './catalogs.service.ts';
import { LiveCatalogsModule } from './live-catalogs.module.ts';

@Module({
  imports: [HelpersModule, RegistryModule, ServingModule, LiveCatalogsModule],
  controllers: [CatalogsController],
  providers: [CatalogsService],
  exports: [CatalogsService, LiveCatalogsModule],
})
export class CatalogsModule {}
