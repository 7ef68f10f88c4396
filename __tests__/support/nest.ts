import 'reflect-metadata';
import { All, Controller, Module, Next, Req, Res } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

/** The server of a NestJS app whose one controller hands a resource's routes to its handler. */
export async function nestServer(path, handler) {
  @Controller(path)
  class Resource {
    @All(['', ':id'])
    all(@Req() req, @Res() res, @Next() next) {
      return handler(req, res, next);
    }
  }
  @Module({ controllers: [Resource] })
  class App {}
  return (await (await NestFactory.create(App, { logger: false })).init()).getHttpServer();
}
