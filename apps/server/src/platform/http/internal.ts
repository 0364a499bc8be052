import { type CustomDecorator, SetMetadata } from '@nestjs/common';

const INTERNAL = 'tunery:internal';

/** Marks a route or controller that only Tunery's own processes use, and that any release may change. */
export const Internal = (): CustomDecorator => SetMetadata(INTERNAL, true);

export const isInternal = (target: object): boolean => Reflect.hasMetadata(INTERNAL, target);
