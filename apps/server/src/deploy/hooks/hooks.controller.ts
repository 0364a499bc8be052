import { Body, Controller, Delete, Get, Param, Patch, Post, Query } from '@nestjs/common';
import { ConflictError, type DeliveryView, type HookView, newHookSchema } from '@tunery/contracts';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { listDeliveries, viewOfDelivery } from './delivery-rows.ts';
import { deleteHook, getHook, listHooks } from './hook-rows.ts';
import { HooksService } from './hooks.service.ts';

const switchSchema = z.strictObject({ active: z.boolean() });
const filterSchema = z.object({ hook: z.string().optional(), model: z.string().optional() });

@Controller('api/v1')
export class HooksController {
  constructor(
    private readonly hooks: HooksService,
    private readonly database: Database,
  ) {}

  @Get('hooks')
  async list(): Promise<{ hooks: HookView[] }> {
    return { hooks: await listHooks(this.database) };
  }

  @Post('hooks')
  async create(
    @Body(new ZodPipe(newHookSchema)) body: z.output<typeof newHookSchema>,
  ): Promise<HookView> {
    if ((await listHooks(this.database)).some(({ name }) => name === body.name)) {
      throw new ConflictError(
        `There is already a hook "${body.name}". Delete it, or choose another name.`,
      );
    }
    return this.hooks.create({ ...body, model: body.model ?? null, alias: body.alias ?? null });
  }

  @Patch('hooks/:name')
  async switch(
    @Param('name') hook: string,
    @Body(new ZodPipe(switchSchema)) body: { active: boolean },
  ): Promise<HookView> {
    return this.hooks.update(await getHook(this.database, hook), body);
  }

  @Delete('hooks/:name')
  async delete(@Param('name') hook: string): Promise<object> {
    await deleteHook(this.database, (await getHook(this.database, hook)).id);
    return {};
  }

  @Post('hooks/:name/run')
  run(@Param('name') hook: string): Promise<DeliveryView> {
    return this.hooks.runNow(hook);
  }

  @Get('deliveries')
  async deliveries(
    @Query(new ZodPipe(filterSchema)) { hook, model }: z.output<typeof filterSchema>,
  ): Promise<{ deliveries: DeliveryView[] }> {
    const hookId = hook === undefined ? undefined : (await getHook(this.database, hook)).id;
    return {
      deliveries: (await listDeliveries(this.database, { hookId, model })).map(viewOfDelivery),
    };
  }

  @Post('deliveries/:id/redeliver')
  redeliver(
    @Param('id', new ZodPipe(z.coerce.number().pipe(z.int()))) id: number,
  ): Promise<DeliveryView> {
    return this.hooks.redeliver(id);
  }
}
