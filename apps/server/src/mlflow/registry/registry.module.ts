import { Module } from '@nestjs/common';
import { ModelsController } from './models.controller.ts';
import { VersionsController } from './versions.controller.ts';

@Module({ controllers: [ModelsController, VersionsController] })
export class RegistryModule {}
