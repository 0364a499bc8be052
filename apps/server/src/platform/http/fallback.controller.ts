import { All, Controller, NotFoundException } from '@nestjs/common';
import { Access, READERS } from '../access/policy.ts';
import { StreamedBody } from './body.ts';
import { Internal } from './internal.ts';

/** The pattern of the route that takes what no other does. */
export const FALLBACK_ROUTE = '/*';

/** Nest's own 404 runs no guard, and a stranger should not learn which routes exist. */
@Controller()
@Access(READERS)
@Internal()
export class FallbackController {
  @All(FALLBACK_ROUTE)
  @StreamedBody()
  missing(): never {
    throw new NotFoundException();
  }
}
