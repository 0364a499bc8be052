import { Module } from '@nestjs/common';
import { ProxyController } from './proxy.controller.ts';

@Module({ controllers: [ProxyController] })
export class ArtifactsModule {}
