import { Body, Controller, Module, Post } from '@nestjs/common';
import { type GcReport, type GcRequest, gcRequestSchema } from '@tunery/contracts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { Database } from '../../platform/database/database.ts';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { collectGarbage } from './gc.ts';

@Controller('api/v1/gc')
class GcController {
  constructor(
    private readonly db: Database,
    private readonly store: ArtifactStore,
  ) {}

  @Post()
  collect(@Body(new ZodPipe(gcRequestSchema)) request: GcRequest): Promise<GcReport> {
    return collectGarbage(this.db, this.store, request);
  }
}

@Module({ controllers: [GcController] })
export class GcModule {}
