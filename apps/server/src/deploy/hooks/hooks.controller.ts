import { Body, Controller, Delete, Get, Param, Patch, Post, Req } from '@nestjs/common';
import { type DeliveryView, type HookView, newHookSchema } from '@tunery/contracts';
import { z } from 'zod';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import type { CalledRequest } from '../../platform/access/caller.ts';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { shownTo } from './hidden-url.ts';
import { HooksService } from './hooks.service.ts';

const switchSchema = z.strictObject({ active: z.boolean() });

@Controller('api/v1/hooks')
@Access(WRITERS_CHANGE)
@Audited()
export class HooksController {
  constructor(private readonly hooks: HooksService) {}

  @Get()
  async list(@Req() { caller }: CalledRequest): Promise<{ hooks: HookView[] }> {
    return { hooks: (await this.hooks.list()).map((hook) => shownTo(caller, hook)) };
  }

  @Post()
  create(@Body({ schema: newHookSchema }) body: z.output<typeof newHookSchema>): Promise<HookView> {
    return this.hooks.createUnique({
      ...body,
      model: body.model ?? null,
      alias: body.alias ?? null,
    });
  }

  @Patch(':name')
  async switch(
    @Param('name') hook: string,
    @Body({ schema: switchSchema }) body: { active: boolean },
  ): Promise<HookView> {
    return this.hooks.update(await this.hooks.get(hook), body);
  }

  @Delete(':name')
  async delete(@Param('name') hook: string): Promise<object> {
    await this.hooks.delete(await this.hooks.get(hook));
    return {};
  }

  @Post(':name/run')
  run(@Param('name') hook: string): Promise<DeliveryView> {
    return this.hooks.runNow(hook);
  }
}
