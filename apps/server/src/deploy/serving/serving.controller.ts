import { applyDecorators, Body, Controller, Header, Param, Post } from '@nestjs/common';
import { Access, ASKERS, READERS } from '../../platform/access/policy.ts';
import { BodyLimit } from '../../platform/http/body-limit.ts';
import { LargeBody } from '../../platform/http/body.ts';
import { Direct } from '../../platform/http/direct.ts';
import { SERVING_BODY } from './large-requests.ts';
import { AUDIENCE, BATCH, INVOCATIONS, type Question, RECOMMEND, SIMILAR } from './questions.ts';
import { ServingService } from './serving.service.ts';

type BodyOf<Asked> = (Asked extends Question<infer Fields> ? Fields : never) | LargeBody;

const JsonAnswer = (): MethodDecorator =>
  applyDecorators(Direct(), Header('content-type', 'application/json; charset=utf-8'));

@Controller('api/v1/models/:name')
@Access(ASKERS)
@BodyLimit(SERVING_BODY)
export class ServingController {
  constructor(private readonly serving: ServingService) {}

  @Post('recommend')
  @JsonAnswer()
  recommend(
    @Param('name') reference: string,
    @Body({ schema: RECOMMEND.schema }) body: BodyOf<typeof RECOMMEND>,
  ): Promise<object> {
    return this.serving.ask(RECOMMEND, reference, body);
  }

  @Post('similar')
  @JsonAnswer()
  similar(
    @Param('name') reference: string,
    @Body({ schema: SIMILAR.schema }) body: BodyOf<typeof SIMILAR>,
  ): Promise<object> {
    return this.serving.ask(SIMILAR, reference, body);
  }

  /** It lists users, which is not for an app. */
  @Post('audience')
  @Access(READERS)
  @JsonAnswer()
  audience(
    @Param('name') reference: string,
    @Body({ schema: AUDIENCE.schema }) body: BodyOf<typeof AUDIENCE>,
  ): Promise<object> {
    return this.serving.ask(AUDIENCE, reference, body);
  }

  @Post('batch')
  @JsonAnswer()
  batch(
    @Param('name') reference: string,
    @Body({ schema: BATCH.schema }) body: BodyOf<typeof BATCH>,
  ): Promise<object> {
    return this.serving.ask(BATCH, reference, body);
  }

  @Post('invocations')
  @JsonAnswer()
  invocations(
    @Param('name') reference: string,
    @Body({ schema: INVOCATIONS.schema }) body: BodyOf<typeof INVOCATIONS>,
  ): Promise<object> {
    return this.serving.ask(INVOCATIONS, reference, body);
  }
}
