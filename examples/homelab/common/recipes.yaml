services:
  mealie:
    image: ghcr.io/mealie-recipes/mealie:v2.8.0
    restart: always
    ports: ["9925:9000"]
    volumes: ["data:/app/data"]
    environment:
      BASE_URL: https://recipes.home.arpa
volumes:
  data:
