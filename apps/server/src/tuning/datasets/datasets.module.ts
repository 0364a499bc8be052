import { Module } from '@nestjs/common';
import { DatasetsController } from './datasets.controller.ts';
import { DatasetsService } from './datasets.service.ts';

@Module({
  controllers: [DatasetsController],
  providers: [DatasetsService],
  exports: [DatasetsService],
})
export class DatasetsModule {}
