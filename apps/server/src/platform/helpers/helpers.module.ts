import { Module } from '@nestjs/common';
import { HelpersService } from './helpers.service.ts';

@Module({ providers: [HelpersService], exports: [HelpersService] })
export class HelpersModule {}
