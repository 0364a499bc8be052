import { Controller, Get } from '@nestjs/common';
import { Access, READERS } from '../access/policy.ts';
import { OpenApiService } from './openapi.service.ts';

@Controller('api/v1/openapi.json')
@Access(READERS)
export class OpenApiController {
  constructor(private readonly openApi: OpenApiService) {}

  @Get()
  document(): Promise<object> {
    return this.openApi.document();
  }
}
