import { Reflector } from '@nestjs/core';

const INTERNAL = Reflector.createDecorator<true>();

/** Marks a route or controller that only Tunery's own processes use, and that any release may change. */
export const Internal = (): MethodDecorator & ClassDecorator => INTERNAL(true);

export const isInternal = (reflector: Reflector, targets: Function[]): boolean =>
  reflector.getAllAndOverride(INTERNAL, targets) === true;
