import { Controller, Get, Param } from '@nestjs/common';
import type { ModelActivity } from '@tunery/contracts';
import { EventsService } from '../deploy/events/events.service.ts';
import { ServingMetrics } from '../deploy/serving/serving-metrics.ts';
import { Access, READERS } from '../platform/access/policy.ts';
import { Internal } from '../platform/http/internal.ts';

@Controller('api/v1/dashboard')
@Access(READERS)
@Internal()
export class ActivityController {
  constructor(
    private readonly events: EventsService,
    private readonly metrics: ServingMetrics,
  ) {}

  @Get('models/:name/activity')
  async activity(@Param('name') name: string): Promise<ModelActivity> {
    return {
      lastEventAt: await this.events.lastArrival(name),
      traffic: await this.metrics.trafficOf(name),
    };
  }
}
