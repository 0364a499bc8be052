import { Module } from '@nestjs/common';
import { GcController } from './gc.controller.ts';
import { GcRepository } from './gc.repository.ts';
import { GcService } from './gc.service.ts';

@Module({ controllers: [GcController], providers: [GcService, GcRepository], exports: [GcService] })
export class GcModule {}
