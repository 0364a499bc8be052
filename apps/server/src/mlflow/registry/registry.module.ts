import { Module } from '@nestjs/common';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { OutboxModule } from '../../platform/outbox/outbox.module.ts';
import { TrackingModule } from '../tracking/tracking.module.ts';
import { AliasesRepository } from './aliases.repository.ts';
import { AliasesService } from './aliases.service.ts';
import { ModelsController } from './models.controller.ts';
import { ModelsRepository } from './models.repository.ts';
import { ModelsService } from './models.service.ts';
import { SourceResolver } from './source-resolver.ts';
import { VersionFilesRepository } from './version-files.repository.ts';
import { VersionFilesService } from './version-files.service.ts';
import { VersionFinder } from './version-finder.ts';
import { VersionsController } from './versions.controller.ts';
import { VersionsRepository } from './versions.repository.ts';
import { VersionsService } from './versions.service.ts';

const SERVICES = [
  ModelsService,
  VersionsService,
  AliasesService,
  VersionFinder,
  VersionFilesService,
];

@Module({
  imports: [HelpersModule, OutboxModule, TrackingModule],
  controllers: [ModelsController, VersionsController],
  providers: [
    ...SERVICES,
    SourceResolver,
    ModelsRepository,
    VersionsRepository,
    VersionFilesRepository,
    AliasesRepository,
  ],
  exports: SERVICES,
})
export class RegistryModule {}
