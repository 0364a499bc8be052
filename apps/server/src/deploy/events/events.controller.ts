import { Body, Controller, Delete, Get, Header, Param, Post, Query } from '@nestjs/common';
import {
  type Erased,
  type EventReceipt,
  MAX_PAGE,
  sendEventsSchema,
  type UserHistory,
} from '@tunery/contracts';
import { z } from 'zod';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { BodyLimit } from '../../platform/http/body-limit.ts';
import { Direct } from '../../platform/http/direct.ts';
import { Internal } from '../../platform/http/internal.ts';
import { EventsService } from './events.service.ts';

const pageSchema = z.object({
  after: z.coerce.number().int().min(0).default(0),
  limit: z.coerce.number().int().min(1).max(MAX_PAGE).default(1000),
});

/** Events belong to the model, so the `NAME@ALIAS` that an app asks will do. */
const modelOf = (reference: string): string => reference.replace(/@[\w-]+$/, '');

/** Apart from the rest, since a replica takes events too. */
@Controller('api/v1/models/:name')
export class SendEventsController {
  constructor(private readonly events: EventsService) {}

  @Post('events')
  @Access(['app', 'writer'])
  @BodyLimit({ bytes: 2 ** 21, values: 50_000 })
  @Direct()
  send(
    @Param('name') reference: string,
    @Body({ schema: sendEventsSchema }) body: z.output<typeof sendEventsSchema>,
  ): Promise<EventReceipt> {
    return this.events.send(modelOf(reference), body.events);
  }
}

@Controller('api/v1/models/:name')
@Access(WRITERS_CHANGE)
export class EventsController {
  constructor(private readonly events: EventsService) {}

  @Get('events')
  @Header('content-type', 'application/json; charset=utf-8')
  list(
    @Param('name') reference: string,
    @Query({ schema: pageSchema }) { after, limit }: z.output<typeof pageSchema>,
  ): Promise<string> {
    return this.events.page(modelOf(reference), after, limit);
  }

  @Get('recent')
  @Internal()
  recent(
    @Param('name') name: string,
    @Query('user', { schema: z.string() }) user: string,
  ): Promise<UserHistory> {
    return this.events.historyOf(name, user);
  }

  @Get('erasures')
  @Internal()
  erasures(@Param('name') name: string): Promise<[string, number][]> {
    return this.events.erasures(name);
  }

  /** The audit log records the model, and not the user. */
  @Delete('users/:user')
  @Audited()
  erase(@Param('name') reference: string, @Param('user') user: string): Promise<Erased> {
    return this.events.erase(modelOf(reference), user);
  }
}
