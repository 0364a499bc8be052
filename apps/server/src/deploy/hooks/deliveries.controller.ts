import { Controller, Get, Param, Post, Query } from '@nestjs/common';
import type { DeliveryView } from '@tunery/contracts';
import { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { HooksService } from './hooks.service.ts';

const filterSchema = z.object({ hook: z.string().optional(), model: z.string().optional() });

const deliveryId = z.coerce.number().pipe(z.int());

@Controller('api/v1/deliveries')
@Access(WRITERS_CHANGE)
export class DeliveriesController {
  constructor(private readonly hooks: HooksService) {}

  @Get()
  async list(
    @Query({ schema: filterSchema }) filter: z.output<typeof filterSchema>,
  ): Promise<{ deliveries: DeliveryView[] }> {
    return { deliveries: await this.hooks.listDeliveries(filter) };
  }

  @Post(':id/redeliver')
  redeliver(@Param('id', { schema: deliveryId }) id: number): Promise<DeliveryView> {
    return this.hooks.redeliver(id);
  }
}
