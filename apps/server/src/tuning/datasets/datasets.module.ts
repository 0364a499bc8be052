import { Module } from '@nestjs/common';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { DatasetsController } from './datasets.controller.ts';
import { DatasetsRepository } from './datasets.repository.ts';
import { DatasetsService } from './datasets.service.ts';

@Module({
  imports: [HelpersModule],
  controllers: [DatasetsController],
  providers: [DatasetsService, DatasetsRepository],
  exports: [DatasetsService],
})
export class DatasetsModule {}
